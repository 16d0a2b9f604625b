"""What a user's code refers to."""

from sim.base.fingerprints import Dependencies


def mentions(code: object, name: str) -> bool:
    """Whether this code, or any of the user's that it refers to, uses the name as a global or an attribute."""
    return name in Dependencies(code).names
