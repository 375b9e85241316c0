"""NR's LDPC code, as 3GPP TS 38.212 has it. Arrays of bits go in, and arrays come out."""
