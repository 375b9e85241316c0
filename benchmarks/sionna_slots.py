"""Sionna 2.2's system-level loop, for wideband.py. It prints the seconds of CPU for a slot.

First the channel is worked out once for a slot, as linksim does. Then it is for each symbol.
"""

import json
import time

import torch
from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies
from sionna.phy.channel.tr38901 import TDL
from sionna.sys import EESM, OuterLoopLinkAdaptation, PFSchedulerSUMIMO, PHYAbstraction

USERS, ANTENNAS, SUBCARRIERS, SYMBOLS, SPACING = 4, 8, 128, 14, 30e3


def seconds(samples, slots=60, warm_up=10):
    channel = TDL("A", 100e-9, 3.5e9, num_tx_ant=ANTENNAS)
    frequencies = subcarrier_frequencies(SUBCARRIERS, SPACING)
    link, scheduler = PHYAbstraction(), PFSchedulerSUMIMO(USERS, SUBCARRIERS, samples)
    loop, effective = OuterLoopLinkAdaptation(link, USERS), EESM()
    bits, feedback = torch.zeros(USERS), -torch.ones(USERS, dtype=torch.int32)
    mcs = torch.full((USERS,), 10, dtype=torch.int32)
    for slot in range(-warm_up, slots):
        if not slot:
            began = time.process_time()
        response = cir_to_ofdm_channel(frequencies, *channel(USERS, samples, SPACING))
        snr = response[:, 0, 0, 0].abs().square().sum(1).permute(1, 2, 0)  # That of MRT.
        chosen = scheduler(bits.float(), torch.log2(1 + snr))
        uses = (chosen.sum((0, 1, 3)) * (SYMBOLS // samples)).int()
        sinr = effective(snr[..., None] * chosen, mcs)
        mcs = loop(uses, feedback, sinr)
        bits, feedback, *_ = link(mcs, sinr_eff=sinr, num_allocated_re=uses)
    return (time.process_time() - began) / slots


torch.set_num_threads(1)
with torch.no_grad():
    print(json.dumps([seconds(1), seconds(SYMBOLS)]))
