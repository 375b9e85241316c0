"""Importing this registers the environment: `gymnasium.make("linksim.gym:Linksim-v0")`."""

import gymnasium

gymnasium.register("Linksim-v0", entry_point="linksim:Environment")
