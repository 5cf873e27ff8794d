// One SRC frame, with a wipe between any two of the encodes and the source.

import { h, select } from "../dom.js";
import { distinct, number } from "../format.js";
import { FrameViewer } from "../frames/viewer.js";
import { go } from "../router.js";
import { swatch } from "./encodes.js";
import { framesOnScreen } from "./source-frames.js";

const SOURCE = "source";
const MODES = [
  ["wipe", "Wipe"],
  ["left", "Left"],
  ["right", "Right"],
];

/**
 * The address keeps the two sides as `left` and `right`. An encode of a report has `held`, the frames that it has
 * pictures of, by their PVS frame.
 */
export function sideBySideFrames(page, encodes, time) {
  const onScreen = new Map(encodes.map((encode) => [encode, framesOnScreen(encode.against, time.frames)]));
  const shows = (encode, frame) => encode.against[onScreen.get(encode)[frame]] === frame;
  const only = encodes[0].held && heldByAll(onScreen);
  const choices = [[SOURCE, "Source"], ...encodes.map((encode) => [String(encode.index), encode.name])];
  const choosers = {};
  const chosen = (side) => encodes.find((encode) => String(encode.index) === choosers[side].value);
  for (const [side, label, usual] of [["left", "Left", choices.at(encodes.length > 1 ? 1 : 0)], ["right", "Right", choices[2] ?? choices[1]]]) {
    const [value] = choices.find(([value]) => value === page.query.get(side)) ?? usual;
    choosers[side] = select(`${label} side`, choices, value, (value) => {
      page.remember({ [side]: value });
      viewer.reload();
    });
  }
  let lines = [];

  async function encodePicture(encode, frame, onwait) {
    const own = onScreen.get(encode)[frame];
    if (own < 0) return { caption: [swatch(encode), `${encode.name} · starts after this frame`] };
    const { pictures, detail } = await encode.load(own, onwait);
    const instead = shows(encode, frame) ? "" : ` shows source frame ${encode.against[own]} instead`;
    const caption = [swatch(encode), `${encode.name} · frame ${own}${instead}`];
    return { src: pictures.pvs, alt: `Frame of ${encode.name}`, area: encode.result.alignment.area, detail, caption };
  }

  /** It comes with the frames of an encode that shows it. That of the other side is decoded anyway. */
  async function sourcePicture(frame, onwait) {
    const encode = [chosen("left"), chosen("right"), ...encodes].find((one) => one && shows(one, frame));
    if (!encode) return { caption: `Source · no encode shows frame ${frame}` };
    const { pictures, detail } = await encode.load(onScreen.get(encode)[frame], onwait);
    return { src: pictures.src, alt: "Source frame", area: encode.result.alignment.area, detail, caption: `Source · frame ${frame}` };
  }

  async function load(frame, onwait) {
    const picture = (side) => (chosen(side) ? encodePicture(chosen(side), frame, onwait) : sourcePicture(frame, onwait));
    const [left, right] = await Promise.all([picture("left"), picture("right")]);
    const readings = lines
      .filter(({ encode }) => encode === chosen("left") || encode === chosen("right"))
      .map((line) => h("span", null, swatch(line), number(line.values[frame])));
    return { pictures: { left, right }, readings };
  }

  const area = union(encodes.map((encode) => encode.result.alignment.area));
  const tools = Object.values(choosers);
  const viewer = new FrameViewer(page, { title: encodes[0].result.src.name, area, time, modes: MODES, load, only, tools });
  return {
    viewer,
    only,
    thumbnail: only && ((frame, encode) => encode.held.get(onScreen.get(encode)[frame])?.pictures.pvs),
    /** With no encodes named, the sides stay as they were. */
    open(frame, right, left) {
      if (only?.length === 0) return;
      if (right) {
        [choosers.left.value, choosers.right.value] = [left.index, right.index];
        page.remember({ left: left.index, right: right.index });
      }
      go(page.address("frames", frame));
    },
    /** The overlaid traces, which the view reads its values from. */
    showTraces(row) {
      lines = row.lines;
      viewer.row = row;
      viewer.reload();
    },
  };
}

/** The SRC frames at which there is a picture of every encode. */
function heldByAll(onScreen) {
  const frames = [...onScreen.keys()].flatMap((encode) => [...encode.held.values()].map((one) => one.src_frame));
  const isHeld = (frame) => [...onScreen].every(([encode, own]) => own[frame] < 0 || encode.held.has(own[frame]));
  return distinct(frames).filter((frame) => frame !== null && isHeld(frame)).sort((a, b) => a - b);
}

/** Encodes that are shifted or cropped were measured on different parts of the picture. */
function union(areas) {
  const [x, y] = [Math.min(...areas.map((area) => area.x)), Math.min(...areas.map((area) => area.y))];
  const width = Math.max(...areas.map((area) => area.x + area.width)) - x;
  return { x, y, width, height: Math.max(...areas.map((area) => area.y + area.height)) - y };
}
