"""What the environment and a data set cost, against plain runs."""

import time

from common import block_seconds, median_text, show

import linksim


def seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def rows():
    for name, values in {
        "1": {"drops": 400},
        "20": {"drops": 20, "blocks": 20},
        "20, at 25 Hz": {"drops": 10, "blocks": 20, "channel.doppler": 25},
    }.items():
        scenario = linksim.Scenario(values | {"beamforming.method": "gradient"})
        env, blocks = linksim.Environment(scenario), scenario.drops * scenario.blocks
        action = env.action_space.sample()

        def play(env=env, blocks=blocks, action=action):
            over = True
            for _ in range(blocks):
                if over:
                    env.reset()
                over = env.step(action)[2]

        steps, sets, speed = [], [], []
        for _ in range(9):
            speed.append(blocks / seconds(play))
            steps.append(1 / speed[-1] / block_seconds(values | {"beamforming.method": "random"}))
            made = seconds(lambda scenario=scenario: linksim.dataset(scenario, workers=1)) / blocks
            sets.append(made / block_seconds(values | {"beamforming.method": "gradient"}))
        yield name, f"{sorted(speed)[4]:,.0f}", median_text(steps, 2), median_text(sets, 2)


if __name__ == "__main__":
    show(
        ["blocks in a drop", "steps a second", "a step over a block", "a data set over a run"],
        rows(),
    )
