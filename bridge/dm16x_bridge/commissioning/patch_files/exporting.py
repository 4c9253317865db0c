"""Makes the files that a console or a visualiser needs to patch the rig."""

from dm16x_bridge.commissioning.patch_files import gdtf, mvr, parts, qlcplus
from dm16x_bridge.commissioning.patch_files.containers import archive_of
from dm16x_bridge.commissioning.patch_files.patch_sheet import write_sheet
from dm16x_bridge.config import schema
from dm16x_bridge.config.model import Config

FORMATS = "csv", "gdtf", "qlcplus", "mvr"


def files_of(config: Config, formats: tuple[str, ...] = FORMATS) -> dict[str, bytes]:
    """Returns the content of each exported file, by its name."""
    lights = list(config.lights.values())
    models = {parts.file_stem(light): light for light in lights}
    manufacturer_id = (config.artnet or schema.ArtNet()).manufacturer_id
    sheet = write_sheet(lights)
    profiles = {}
    files = {}
    if {"gdtf", "mvr"} & set(formats):
        profiles = {
            f"{stem}.gdtf": gdtf.fixture_type(light, manufacturer_id)
            for stem, light in models.items()
        }
    if "csv" in formats:
        files["patch.csv"] = sheet
    if "gdtf" in formats:
        files |= profiles
    if "qlcplus" in formats:
        for stem, light in models.items():
            files[f"{stem.replace('@', '-')}.qxf"] = qlcplus.definition(light)
    if "mvr" in formats:
        files["rig.mvr"] = mvr.write_rig(lights, profiles, sheet)
    return files


def all_in_one_archive(config: Config) -> bytes:
    return archive_of(files_of(config))
