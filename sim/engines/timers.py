"""The pending timers of a user's machine, so that it can cancel them by token."""

from dataclasses import dataclass

from protocol.machine import ContractError

_UNHASHABLE = object()  # the key that all such tokens share


@dataclass(eq=False, slots=True)
class Handle:
    """Stands in for the token of one timer. It equals only itself, so it is never taken for a link layer's token."""

    token: object
    delay: float
    due: float
    key: object  # under which it is pending
    is_cancelled: bool = False


class PendingTimers(dict[object, dict[Handle, None]]):
    """The handles by the hash of their token, so that cancelling need not go through them all."""

    __slots__ = ()

    def add(self, token: object, delay: float, now: float) -> Handle:
        handle = Handle(token, delay, now + delay, _key_of(token))
        self.setdefault(handle.key, {})[handle] = None
        return handle

    def remove(self, handle: Handle) -> None:
        alike = self.get(handle.key, {})
        alike.pop(handle, None)
        if not alike:
            self.pop(handle.key, None)

    def cancel(self, token: object) -> list[Handle]:
        """Removes and returns those with an equal token."""
        alike = self.get(_key_of(token), {})
        try:
            cancelled = [handle for handle in alike if handle.token is token or handle.token == token]
        except (ValueError, RecursionError) as error:  # as for NumPy's arrays
            raise ContractError(
                f"Cancel cannot compare the token {token!r:.80} with a timer's: {error}"
            ) from None
        for handle in cancelled:
            handle.is_cancelled = True
            self.remove(handle)
        return cancelled


def _key_of(token: object) -> object:
    try:
        return hash(token)
    except TypeError:
        return _UNHASHABLE
