"""The kernels that Python calls, each with the types that it takes.

"c2" is a complex matrix in C order, "f" a float, and "f1!" a vector that is written to. A kernel
takes these types alone, so that no other dtype or order compiles it again. A group is compiled
when it is first needed.
"""

from collections.abc import Callable

from linksim.kernels import air, ascent, central_path, choice, ldpc, levels, mmse, precoding, qam

GROUPS: dict[str, dict[Callable[..., object], str]] = {
    "common": {
        precoding.precode: "c2 f1 f1 f1! c2! f1!",
        air.find_sinr: "c3 f2!",
        air.count_bit_errors: "c3 c2 u4 f4 f1 u1 i2!",
        air.normalise_errors: "c4 c4 f2 f1!",
        air.turn_phasors: "f1 f1 c2!",
        air.high_rank_link: "f2 f2 f2 c2!",
        mmse.whiten_factors: "c4 f2 c3 f1 f2 f2! f3! c4! f3!",
        mmse.shrink_estimates: "c3 c3 f2 c1 c4 f3 f3 c2! c3!",
    },
    "ascent": {ascent.ascend: "c3 c4 f1 f1 f1 i f i f1! f1! f1! c3!"},
    "choice": {choice.choose_users: "c3 f1 i1!"},
    "levels": {levels.search_levels: "c3 c4 f1 f1 c1 f2 i1 i1!"},
    "relaxation": {central_path.follow_path: "c2 f1 f1 f i c2! f1! c2! f1!"},
    "ldpc": {
        ldpc.find_remainder: "u1 i i",
        ldpc.add_parity: "i1 i1 i1 u2!",
        ldpc.decode_layers: "i1 i1 i1 s2 i i u2!",
        qam.find_llrs: "c2 i i1 c2 f2 f1 s2!",
    },
    "code-model": {qam.find_risk: "f1 f1 f3 f1", qam.find_highest: "f1 f1 f3 f2 f"},
}
