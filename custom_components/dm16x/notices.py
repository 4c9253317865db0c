"""Keeps one repair notice for each cause: an LED, a chain, or the bridge's file or version."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .client import VersionError
from .const import DOMAIN
from .frame import Chain, Fault, Frame
from .led_names import name_led

_MAX_LEDS = 3  # More faults than this on one chain have a common cause.


@dataclass(frozen=True)
class _Notice:
    """Holds the key of a notice's text in translations/en.json, and the values that fill it in."""

    key: str
    placeholders: dict[str, str]


_LEFT_OVER = _Notice("", {})  # Stands for a notice from before a reload or a restart.


def _escaped(text: str) -> str:
    """Escapes Markdown, so that a name cannot become a link or a picture in a notice's body."""
    return re.sub(r"[\\`*_\[\]<>&~|:@!#]", r"\\\g<0>", text)


@callback
def clear_notices(hass: HomeAssistant, entry: ConfigEntry) -> None:
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and issue_id.startswith(entry.entry_id):
            ir.async_delete_issue(hass, DOMAIN, issue_id)


class Notices:
    """Creates and deletes the repair notices of one entry."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        prefix = f"{entry.entry_id}:"
        # A notice that is left over is deleted unless the first frame confirms it.
        self._shown = {
            issue_id.removeprefix(prefix): _LEFT_OVER
            for domain, issue_id in ir.async_get(hass).issues
            if domain == DOMAIN and issue_id.startswith(prefix)
        }

    @callback
    def report_version(self, error: VersionError | None) -> None:
        """Shows that the bridge's API has the wrong version. None deletes that notice."""
        notice = None
        if error:
            key = "bridge_too_new" if error.too_new else "bridge_too_old"
            title = self._entry.title
            notice = _Notice(key, {"title": title, "bridge": _escaped(title)})
        self._show("version", notice, ir.IssueSeverity.ERROR)

    @callback
    def report(self, frame: Frame) -> None:
        """Makes the notices about the file, the chains and the LEDs match a frame."""
        wanted = {
            f"{chain_id}:{name}": notice
            for chain_id, chain in frame.chains.items()
            for name, notice in _chain_notices(frame, chain)
        }
        # A missing chain keeps its notices. If they were deleted and created again later, Home
        # Assistant would forget which of them the user has ignored.
        if frame.is_partial:
            for name, notice in self._shown.items():
                chain_id, is_about_a_chain, _ = name.partition(":")
                if is_about_a_chain and chain_id not in frame.chains:
                    wanted[name] = notice
        if frame.start_failed:
            wanted["file"] = _refused_file_notice(frame)
        for name in self._shown.keys() | wanted.keys():
            if self._shown.get(name) != wanted.get(name):
                self._show(name, wanted.get(name), ir.IssueSeverity.WARNING)
        self._shown = wanted

    def _show(self, name: str, notice: _Notice | None, severity: ir.IssueSeverity) -> None:
        issue_id = f"{self._entry.entry_id}:{name}"
        if notice is None:
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)
            return
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            issue_id,
            is_fixable=False,
            severity=severity,
            translation_key=notice.key,
            translation_placeholders=notice.placeholders,
        )


def _refused_file_notice(frame: Frame) -> _Notice:
    problems = "\n\n".join(map(_escaped, frame.problems))
    placeholders = {"title": frame.name, "bridge": _escaped(frame.name), "problems": problems}
    return _Notice("start_failed", placeholders)


def _chain_notices(frame: Frame, chain: Chain) -> Iterator[tuple[str, _Notice]]:
    """Yields each notice that a chain needs, with a name that is unique within the chain."""
    names = {"title": chain.name, "chain": _escaped(chain.name)}
    if chain.link == "broken":
        yield "link", _Notice("link_broken", names | {"cause": _escaped(chain.problem or "")})
    if hot_chips := chain.hot_chips:
        chips = ", ".join(map(str, hot_chips[:20]))
        yield "heat", _Notice("overheated", names | {"chips": chips})
    faults = [fault for fault in chain.faults if fault.kind in ("open", "short")]
    if len(faults) > _MAX_LEDS or (faults and chain.advice):
        facts = {"count": str(len(faults)), "advice": _escaped(chain.advice or "")}
        yield "leds", _Notice("many_faults", names | facts)
    else:
        for fault in faults:
            yield str(fault.output), _fault_notice(frame, chain, fault)


def _fault_notice(frame: Frame, chain: Chain, fault: Fault) -> _Notice:
    light = frame.lights.get(fault.light or "")
    pin_prefix = "IOUT" if chain.chip.startswith("dm16") else "OUT"  # As in the chip's datasheet.
    placeholders = {
        "title": (light or chain).name,
        "chain": _escaped(chain.name),
        "output": str(fault.output),
        "chip": str(fault.chip),
        "name": f"{pin_prefix}{fault.pin}",
    }
    if light is None:
        return _Notice(f"output_{fault.kind}", placeholders)
    placeholders |= {"light": _escaped(light.name), "led": _escaped(name_led(light, fault))}
    return _Notice(f"led_{fault.kind}", placeholders)
