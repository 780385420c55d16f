"""Which machines Nullcline installs on. Run, it says in one sentence why this one will not do.

It runs before anything is installed, on any Python 3, so it keeps to that of release 3.6.
"""

import os
import platform
import sys
import sysconfig
from typing import NamedTuple, Optional, Tuple

Version = Tuple[int, ...]


class Platform(NamedTuple):
    name: str
    # These two as `sys.platform` and `platform.machine()` spell them.
    system: str
    processor: str
    # The first and the last Python for which every pin has a wheel.
    oldest: Version
    newest: Version
    # The last for which CyRK has one too, if any.
    newest_with_cyrk: Version = ()


PLATFORMS = (
    Platform("Windows on x64", "win32", "AMD64", (3, 11), (3, 15), (3, 14)),
    Platform("Windows on ARM", "win32", "ARM64", (3, 12), (3, 14)),
    Platform("macOS on Apple silicon", "darwin", "arm64", (3, 11), (3, 15), (3, 14)),
    Platform("macOS on Intel", "darwin", "x86_64", (3, 11), (3, 13)),
    Platform("Linux on x86-64", "linux", "x86_64", (3, 11), (3, 15), (3, 14)),
    Platform("Linux on ARM", "linux", "aarch64", (3, 11), (3, 15)),
)
OLDEST_MACOS = (12,)
OLDEST_GLIBC = (2, 28)


class Machine(NamedTuple):
    system: str
    processor: str
    python: Version
    # Of macOS, or of Linux's glibc; empty if there is none.
    release: Version = ()
    # A kind of Python that has no wheels.
    oddity: str = ""


def dotted(version: Version) -> str:
    return ".".join(map(str, version))


def this_machine() -> Machine:
    processor, release = platform.machine(), ""
    if sys.platform == "win32":
        # Wheels follow the interpreter, which may be for x64 on an ARM processor.
        processor = sysconfig.get_platform().partition("-")[2].upper()
    elif sys.platform == "darwin":
        release = platform.mac_ver()[0]
    elif platform.libc_ver()[0] == "glibc":
        release = platform.libc_ver()[1]
    oddities = {
        platform.python_implementation(): platform.python_implementation() != "CPython",
        "a 32-bit one": sys.maxsize < 2**32,
        "a free-threaded one": sysconfig.get_config_var("Py_GIL_DISABLED"),
    }
    return Machine(
        sys.platform,
        processor,
        tuple(sys.version_info[:2]),
        tuple(int(part) for part in release.split(".") if part.isdigit()),
        next((name for name, holds in oddities.items() if holds), ""),
    )


def platform_of(machine: Machine) -> Optional[Platform]:
    wanted = (machine.system, machine.processor)
    return next((p for p in PLATFORMS if (p.system, p.processor) == wanted), None)


def refusal(machine: Machine) -> str:
    """Why pip would fail on this machine, or "" if it would not."""
    if os.environ.get("NULLCLINE_ANY_MACHINE"):
        return ""
    if machine.oddity:
        return f"Nullcline needs the standard 64-bit Python, and this is {machine.oddity}."
    found = platform_of(machine)
    if found is None:
        return (
            "Nullcline needs Windows, macOS or Linux on a 64-bit Intel, AMD or ARM processor, "
            f"and this is {machine.system} on {machine.processor}."
        )
    if not found.oldest <= machine.python <= found.newest:
        best = dotted(found.newest_with_cyrk or found.newest)
        return (
            f"Nullcline needs Python {dotted(found.oldest)} to {dotted(found.newest)} for "
            f"{found.name}, and this is {dotted(machine.python)}: use Python {best}."
        )
    # To a Python that was built long ago, every macOS since 11 calls itself 10.16.
    hidden = machine.release[:2] in ((), (10, 16))
    if machine.system == "darwin" and not hidden and machine.release < OLDEST_MACOS:
        return (
            f"Nullcline needs macOS {dotted(OLDEST_MACOS)} or later, "
            f"and this is {dotted(machine.release)}."
        )
    if machine.system == "linux" and machine.release < OLDEST_GLIBC:
        return (
            f"Nullcline needs a Linux with glibc {dotted(OLDEST_GLIBC)} or later, "
            f"and this has {dotted(machine.release) or 'another C library'}."
        )
    return ""


def advice(machine: Machine) -> str:
    """For a machine that has no wheel of CyRK."""
    found = platform_of(machine)
    if found is None or machine.python <= found.newest_with_cyrk:
        return ""
    remedy = (
        f"use Python {dotted(found.newest_with_cyrk)}"
        if found.newest_with_cyrk
        else "compile it as docs/installing.md describes"
    )
    return f"CyRK, the fast integrator, has no wheel for this machine: for faster plots, {remedy}."


def check() -> None:
    sentence = refusal(this_machine())
    if sentence:
        sys.exit(sentence)


if __name__ == "__main__":
    check()
