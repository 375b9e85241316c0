"""The user's own labels in place of a figure's default ones."""

from collections.abc import Iterable, Mapping, Sequence

from matplotlib.artist import Artist
from matplotlib.axis import Axis

from linksim.errors import InputError, nearest_hint, shown
from linksim.report import canvas

Labels = Sequence[str] | Mapping[str, str]


class Renaming:
    """It notes each default name that it meets, so that `check` can refuse the unknown ones."""

    def __init__(self, labels: Labels | None, schemes: Iterable[str]) -> None:
        self._listed: list[str] | None = None
        self._new: dict[str, str] = {}
        if isinstance(labels, Mapping):
            self._new = {_text(old): _text(new) for old, new in labels.items()}
        elif isinstance(labels, str):
            self._listed = [_text(labels)]
        elif isinstance(labels, Iterable) and not isinstance(labels, set | frozenset):
            self._listed = [_text(label) for label in labels]
        elif labels is not None:
            raise InputError(f"labels = {shown(labels)}: give a list or a dict of texts")
        # The longest first, since a scheme's name may itself hold a comma.
        self._schemes = sorted(map(canvas.literal, schemes), key=len, reverse=True)
        self._met: list[str] = []

    def of(self, default: str) -> str:
        """A scheme's name leads its label, and the rest of that stays."""
        scheme = next((s for s in self._schemes if f"{default}, ".startswith(f"{s}, ")), default)
        self._met += [scheme, default]
        if default in self._new:
            return self._new[default]
        return self._new.get(scheme, scheme) + default[len(scheme) :]

    def relabel(self, curves: Sequence[Artist], others: Sequence[Artist]) -> None:
        """A list names the `curves`, and may go on to all the `others` in the legend."""
        artists = [*curves, *others]
        defaults = [_label_of(artist) for artist in artists]
        if self._listed is None:
            new = [default and self.of(default) for default in defaults]
        elif len(self._listed) in (len(curves), len(artists)):
            new = self._listed
        else:
            wanted = _counted(defaults[: len(curves)], "curve")
            if others:
                wanted += f", and then {_counted(defaults[len(curves) :], 'optional label')}"
            raise InputError(f"labels: got {len(self._listed)}, but the figure has {wanted}")
        for artist, label in zip(artists, new, strict=False):
            # Matplotlib would leave out a label that starts with an underscore.
            artist.set_label("\N{ZERO WIDTH SPACE}" * label.startswith("_") + label)

    def retick(self, axis: Axis) -> None:
        """For an axis of names."""
        if self._new:
            axis.set_ticklabels([self.of(tick.get_text()) for tick in axis.get_ticklabels()])

    def check(self) -> None:
        known = list(dict.fromkeys(self._met))
        for name in self._new:
            if name not in known:
                hint = nearest_hint(name, known) if known else "give a list"
                raise InputError(f"labels: the figure has no label {shown(name)}; {hint}")


def _text(label: object) -> str:
    if not isinstance(label, str):
        raise InputError(f"labels must be texts, not {shown(label)}")
    return canvas.literal(label)


def _label_of(artist: Artist) -> str:
    """Matplotlib makes up a hidden label for a curve that has none."""
    label = str(artist.get_label())
    return "" if label.startswith("_child") else label


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _counted(names: Sequence[str], noun: str) -> str:
    return f"{len(names)} {noun}{'s' * (len(names) != 1)}" + f" ({_quoted(names)})" * any(names)
