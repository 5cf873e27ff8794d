// A result's lists that have an entry for each frame. Those of a long result are fetched as they are needed.

const BLOCK_FRAMES = 500;

/** A trace is named by its `metric` and its `key`, as `tracesOf` gives them. What a frame cost has no `metric`. */
export class PerFrame {
  #kept = new Map();

  /** `read(names, range)` resolves to a result that has at least those lists, over at least [first frame, frames]. */
  constructor(read) {
    this.read = read;
  }

  /** Of a result that is at hand with all its lists. */
  static within(result) {
    return new PerFrame(async () => result);
  }

  /** The SRC frame that each PVS frame shows. */
  async sourceFrames() {
    return (await this.#part(["src_frame"])).alignment.src_frame;
  }

  /** As `sourceFrames`, but a frame that shows none and was scored all the same has the one that was due. */
  async scoredAgainst() {
    const { src_frame: shown, stand_ins: standIns } = (await this.#part(["src_frame"])).alignment;
    const frames = [...shown];
    for (const [frame, due] of standIns) frames[frame] = due;
    return frames;
  }

  async trace(trace) {
    return valuesIn(await this.#part([nameOf(trace)]), trace);
  }

  /** Each trace's value at one frame. */
  async at(traces, frame) {
    if (traces.length === 0) return [];
    const part = await this.#part(traces.map(nameOf), [frame - (frame % BLOCK_FRAMES), BLOCK_FRAMES]);
    return traces.map((trace) => valuesIn(part, trace)[frame - (part.first_frame ?? 0)]);
  }

  #part(names, range) {
    const key = JSON.stringify([names, range]);
    if (!this.#kept.has(key)) {
      this.#kept.set(key, this.read(names, range));
      this.#kept.get(key).catch(() => this.#kept.delete(key));
    }
    return this.#kept.get(key);
  }
}

function nameOf({ metric, key }) {
  return metric ? `${metric}.${key}` : key;
}

function valuesIn(result, { metric, key }) {
  return (metric ? result.metrics[metric] : result).traces[key];
}
