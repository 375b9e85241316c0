"""`linksim worst`."""

import linksim
from linksim.cli import common
from linksim.cli.log import BlockOption, CellOption, DropOption
from linksim.errors import InputError


def worst(
    run: common.RunArgument,
    drop: DropOption = None,
    block: BlockOption = None,
    cell: CellOption = None,
) -> None:
    """List a run's worst blocks, and say what cost the first its rate."""
    result = linksim.load(run)
    if not isinstance(result, linksim.Result):
        raise InputError(
            f"{run} holds a study; run one of its points first, with `linksim run {run} --point N`"
        )
    print(linksim.worst_blocks(result, drop=drop, block=block, cell=cell))
