"""Says in words what a recipe does, so that no conversion is silent."""

import re

from framegauge.result import Area, Result
from framegauge.video.conversion.convert import RANGE_NAMES, Recipe
from framegauge.video.conversion.light import are_other_primaries
from framegauge.video.files.probe import Video
from framegauge.video.orientation import Orientation
from framegauge.video.pixels import planar_name, without_range

WOVEN = "woven from fields that are coded as pictures"
FIRST_FIELDS = {"tff": "top", "bff": "bottom"}
_KEPT = {"first": "a frame", "second": "a frame, from its second field", "both": "a field"}
_TURNS = {
    Orientation(True, True, False): "rotated 90° clockwise",
    Orientation(True, False, True): "rotated 90° anticlockwise",
    Orientation(False, True, True): "rotated 180°",
}


def describe_recipe(role: str, video: Video, recipe: Recipe) -> list[str]:
    layout, crop, pixels, samples = recipe.layout, recipe.crop, video.pixels, recipe.samples
    steps = []
    if len(video.streams) > 1:
        steps.append(f"is video stream {video.stream} of its file, which has others")
    if video.opener.weave:
        steps.append(WOVEN)
    if video.opener.format == "rawvideo":
        steps.append(f"read as raw {video.opener.options['video_size']} {pixels.name}")
    if (image := video.opener.image) and len(image.tiles) > 1:
        steps.append(f"joined from {len(image.tiles)} tiles")
    if video.film_grain and not video.opener.film_grain:
        steps.append("decoded without its film grain")
    if restarts := video.timing.restarts:
        more = f" and {len(restarts) - 1} more" if len(restarts) > 1 else ""
        steps.append(f"timestamps joined where its clock restarts, at frame {restarts[0]}{more}")
    if recipe.pulldown:
        first = FIRST_FIELDS[recipe.pulldown]
        steps.append(f"inverse-telecined, {first} field first; its frames are numbered as the film's")
    if samples.kept_fields:
        order = "" if samples.scan == video.samples.scan else f", {FIRST_FIELDS[samples.scan]} field first"
        steps.append(f"deinterlaced by bwdif, one picture {_KEPT[samples.kept_fields]}{order}")
    if recipe.orientation != Orientation():
        steps.append(f"{_TURNS.get(recipe.orientation, 'mirrored')}, as its display matrix says")
    if (crop.width, crop.height) != recipe.size:
        width, height = recipe.size
        steps.append(
            f"cropped from {width}x{height} to the common picture, {crop.width}x{crop.height} at {crop.x},{crop.y}"
        )
    if (crop.width, crop.height) != (layout.width, layout.height):
        steps.append(f"scaled from {crop.width}x{crop.height} to {layout.width}x{layout.height}, bicubic")
    if recipe.scales_fields(pixels):
        steps.append("resampled field by field")
    target = planar_name(layout.depth, layout.chroma_step)
    if without_range(pixels.name) != target:
        how = f", {layout.matrix}, {RANGE_NAMES[layout.full_range]} range" if pixels.rgb else ""
        steps.append(f"converted from {pixels.name} to {target}{', with neutral chroma' if pixels.grey else how}")
    if pixels.depth < layout.depth:
        steps.append(f"promoted from {pixels.depth} to {layout.depth} bits")
    if samples.alpha:
        steps.append("shown over black, by its alpha")
    if not pixels.rgb and samples.full_range != layout.full_range:
        steps.append(f"converted from {samples.range} to {RANGE_NAMES[layout.full_range]} range")
    return [f"{role} {step}" for step in [*steps, *_colour_steps(video, recipe)]]


def _colour_steps(video: Video, recipe: Recipe) -> list[str]:
    layout, samples, tags = recipe.layout, recipe.samples, video.samples
    steps = []
    if samples.matrix and not tags.matrix:
        steps.append(f"has no matrix tag, and is read as {samples.matrix}")
    if recipe.changes_matrix or samples.matrix == "ictcp":
        steps.append(f"converted from the {samples.matrix} matrix to {layout.matrix}")
    if samples.transfer == "linear":
        steps.append(f"converted from linear light to the {layout.curve} transfer function")
    elif tags.transfer == "linear":
        steps.append("is tagged as linear light, but the pictures show that it is not")
    if are_other_primaries(samples.primaries, layout.primaries):
        steps.append(f"converted from {samples.primaries} primaries to {layout.primaries}")
    if samples.chroma_siting and (recipe.moves_chroma(video.pixels) or video.pixels.chroma_step != layout.chroma_step):
        found = ", as the pictures show" if samples.chroma_siting != (tags.chroma_siting or "left") else ""
        steps.append(f"chroma resampled from its siting, {samples.chroma_siting}{found}")
    return steps


def crops_of(result: Result) -> tuple[Area, Area] | None:
    """How the SRC and the PVS were cropped, before any shift."""
    area, dx, dy = result.alignment.area, result.alignment.dx, result.alignment.dy
    src = Area(area.x - max(dx, 0), area.y - max(dy, 0), area.width + abs(dx), area.height + abs(dy))
    pvs = result.alignment.pvs_area or _described_pvs_crop(result)
    return (result.alignment.src_area or src, pvs) if pvs else None


def _described_pvs_crop(result: Result) -> Area | None:
    """An older result has it only in words, which do not give the size of a PVS that was turned."""
    steps = "\n".join(step for step in result.conversions if step.startswith("PVS"))
    if crop := re.search(r"common picture, (\d+)x(\d+) at (\d+),(\d+)", steps):
        width, height, x, y = map(int, crop.groups())
        return Area(x, y, width, height)
    return None if "display matrix" in steps else Area(0, 0, result.pvs.width, result.pvs.height)
