"""Our own objects, kept on SfePy's, which have no place for a plugin's state."""

from typing import Any, Generic, TypeVar

from ..common.messages import Notices

Value = TypeVar('Value')


class Attachment(Generic[Value]):
    """One kind of object that a problem or a variable may carry. Shallow copies carry it too."""

    def __init__(self, name: str) -> None:
        self._key = f'maxwell_{name}'

    def get(self, owner: Any) -> Value | None:
        return vars(owner).get(self._key)

    def set(self, owner: Any, value: Value) -> None:
        vars(owner)[self._key] = value

    def pop(self, owner: Any) -> Value | None:
        return vars(owner).pop(self._key, None)


def notices_of(owner: Any) -> Notices:
    """The warnings that are worth giving only once in the life of one of SfePy's objects."""
    return vars(owner).setdefault('maxwell_notices', Notices())
