"""What the stand-in knows of its devices: memory, streams, and a count of what crossed the bus.

Work is done at once, but is accounted for as on the slowest device that CUDA allows: nothing queued counts as
finished until the host has waited for it. Whatever would be a race there is a `DeviceMisuseError` here.
"""

import threading
import weakref
import zlib
from collections import Counter

import cupy as real_cupy
import numpy as np

GARBAGE = 0x7B


class DeviceMisuseError(Exception):
    """On a real device this would race, or read the wrong memory."""


class ThreadState(threading.local):
    """The thread's current device and streams."""

    def __init__(self):
        self.device = 0
        self.streams = {}
        self.has_context = False


class Gpu:
    def __init__(self, devices=1, memory=8 << 30, driver=13000):
        self.devices, self.memory, self.driver = devices, memory, driver
        self.used = 0
        self.touched = set()
        """The devices on which CUDA would have started a context."""
        self.taken_unseen = 0
        """Bytes that cannot be had, though they are reported as free."""
        self.counts = Counter()
        """Of `uploads`, `pageable_uploads`, `downloads`, `waits`, `launches`, `nvdec_frames` and `out_of_memory`."""
        self.launched, self.compiled = set(), set()
        self.faults = []
        """Misuse that was seen where nothing can be raised."""
        self.check_order = False
        """Run each launch backwards too, and compare."""
        self.lock = threading.RLock()
        self.thread = ThreadState()
        self.addressed = weakref.WeakValueDictionary()
        """The arrays whose address has been asked for, by that address."""
        self.pinned = weakref.WeakValueDictionary()
        self._null_streams = [Stream(self, device) for device in range(devices)]
        self._finished = Counter()
        self._pending = []

    @property
    def stream(self):
        return self.thread.streams.get(self.thread.device) or self.default_stream

    @property
    def default_stream(self):
        return self._null_streams[self.thread.device]

    def note_address(self, address, array):
        with self.lock:
            self.addressed[address] = array

    def addressed_arrays(self):
        with self.lock:
            return list(self.addressed.items())

    def count(self, what):
        with self.lock:
            self.counts[what] += 1

    def finished(self, stream, step):
        return self._finished[stream] >= step

    def queue(self, reads=(), writes=(), then=None):
        """Put a step on the current stream. `then` is called once the host knows that it has finished."""
        with self.lock:
            stream = self.stream
            stream.follows[stream] += 1
            for allocation in (*reads, *writes):
                allocation.use(stream, written=allocation in writes)
            if then:
                self._pending.append((stream, stream.follows[stream], then))

    def wait_for(self, steps):
        with self.lock:
            self.counts["waits"] += 1
            self._finished |= steps
            pending, self._pending = self._pending, []
            for stream, step, then in pending:
                if self.finished(stream, step):
                    then()
                else:
                    self._pending.append((stream, step, then))

    def wait(self):
        self.wait_for(self.stream.follows)

    def is_pinned(self, array):
        return id(owner_of(array)) in self.pinned

    def upload(self, source, allocation):
        self.count("uploads")
        if not self.is_pinned(source):
            self.count("pageable_uploads")
            self.queue(writes=[allocation])
            return
        buffer, checksum = weakref.ref(owner_of(source)), zlib.crc32(owner_of(source))

        def check():
            if buffer() is None or zlib.crc32(buffer()) != checksum:
                raise DeviceMisuseError("a pinned buffer was freed or changed while it was being uploaded")

        self.queue(writes=[allocation], then=check)


def owner_of(array):
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


class Allocation:
    """A block from the pool of the stream that was current."""

    def __init__(self, gpu, size):
        with gpu.lock:
            self.gpu, self.size, self.pool = gpu, 0, gpu.stream
            self._written, self._used = {}, {}
            if gpu.used + gpu.taken_unseen + size > gpu.memory:
                gpu.count("out_of_memory")
                raise real_cupy.cuda.memory.OutOfMemoryError(size, gpu.used, 0)
            gpu.used += size
            gpu.touched.add(gpu.thread.device)
            self.size = size
            # Its last owner's work may still be queued on that stream.
            self._written = {self.pool: self.pool.follows[self.pool]}

    def use(self, stream, written):
        if stream.device_id != self.pool.device_id:
            raise DeviceMisuseError(f"an array of device {self.pool.device_id} is used on device {stream.device_id}")
        for other, step in (self._written | self._used if written else self._written).items():
            if stream.follows[other] < step and not self.gpu.finished(other, step):
                raise DeviceMisuseError("an array is used on one stream with no wait for its use on another")
        self._used[stream] = stream.follows[stream]
        if written:
            self._written = {stream: stream.follows[stream]}

    def __del__(self):
        with self.gpu.lock:
            self.gpu.used -= self.size
            for other, step in self._used.items():
                if self.pool.follows[other] < step and not self.gpu.finished(other, step):
                    self.gpu.faults.append("an array went back to its pool while another stream was using it")


class Event:
    def __init__(self, gpu):
        self._gpu, self._steps = gpu, Counter()

    @property
    def done(self):
        return all(self._gpu.finished(stream, step) for stream, step in self._steps.items())

    def synchronize(self):
        self._gpu.wait_for(self._steps)


class Stream:
    @property
    def ptr(self):
        return 0 if self is self._gpu.default_stream else id(self)

    def __init__(self, gpu, device):
        self._gpu, self.device_id = gpu, device
        self._outer = threading.local()
        self.follows = Counter()
        """For each stream, the last of its steps that this one's next step is sure to come after."""

    def __enter__(self):
        thread = self._gpu.thread
        if thread.device != self.device_id:
            raise DeviceMisuseError(f"a stream of device {self.device_id} is used on device {thread.device}")
        vars(self._outer).setdefault("stack", []).append(thread.streams.get(self.device_id))
        thread.streams[self.device_id] = self
        return self

    def __exit__(self, *_):
        self._gpu.thread.streams[self.device_id] = self._outer.stack.pop()

    def record(self, event=None):
        event = event or Event(self._gpu)
        with self._gpu.lock:
            event._steps = self.follows.copy()
        return event

    def wait_event(self, event):
        with self._gpu.lock:
            self.follows |= event._steps

    def synchronize(self):
        self._gpu.wait_for(self.follows)


class Streams(type):
    """`cupy.cuda.Stream`, whose `null` is the current device's default stream."""

    def __call__(cls, non_blocking=False):
        return Stream(cls.gpu, cls.gpu.thread.device)

    @property
    def null(cls):
        return cls.gpu.default_stream


class Device:
    def __init__(self, gpu, index):
        self._gpu, self.id = gpu, index

    def use(self):
        if not 0 <= self.id < self._gpu.devices:
            raise DeviceMisuseError(f"there is no device {self.id}")
        self._gpu.thread.device = self.id
        self._gpu.touched.add(self.id)

    def __enter__(self):
        self._before = self._gpu.thread.device
        self.use()

    def __exit__(self, *_):
        self._gpu.thread.device = self._before
