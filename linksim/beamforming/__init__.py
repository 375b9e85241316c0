"""Max-min SINR beamforming: arrays in, arrays out."""
