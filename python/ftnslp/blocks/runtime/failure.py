"""Making an error in a block stop the run, where GNU Radio would hang."""

import atexit
import gc
import os
import signal
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from concurrent import futures
from typing import Any

from gnuradio import gr

START_TIMEOUT = 30.0  # seconds
INTERRUPTED_START_TIMEOUT = 3.0


class BlockError(RuntimeError):
    """Raised by `run` if a block fails. The message names the block and the cause."""


# GNU Radio does not keep a Python block alive, and crashes if it runs one that was collected.
not_yet_stopped: set[Any] = set()
_kept: "weakref.WeakSet[Any]" = weakref.WeakSet()
_unclaimed: list[tuple[Any, BlockError]] = []  # with the flowgraph that each stopped
_supervised: list[Any] = []
_lock = threading.Lock()


def keep_alive(block: Any) -> None:
    """Have a block that starts live as long as its flowgraph, which may run again."""
    with _lock:
        if block not in _kept and (graph := _flowgraph_of(block)) is not None:
            edges = _edges(graph)
            members = {each for each in list(not_yet_stopped) if f"{each.alias()}:" in edges}
            vars(graph).setdefault("_ftnslp_blocks", set()).update(members)
            _kept.update(members)


def fail(block: Any, error: Exception) -> None:
    """Report `error`, stop the flowgraph that holds `block`, and make the process exit with 1."""
    expected = isinstance(error, ValueError | OSError)
    failure = BlockError(f"{block.name()}: {error if expected else repr(error)}")
    failure.__cause__ = error
    flowgraph = _flowgraph_of(block)
    with _lock:
        _unclaimed.append((flowgraph, failure))
    if not expected:  # a bug, not bad input
        traceback.print_exception(error)
    if flowgraph not in _supervised:
        print(f"error: {failure}", file=sys.stderr, flush=True)
        if (qt := sys.modules.get("PyQt5.QtCore")) and qt.QCoreApplication.instance():
            qt.QMetaObject.invokeMethod(
                qt.QCoreApplication.instance(), "quit", qt.Qt.QueuedConnection
            )
    if flowgraph is not None:  # from another thread, since start() may still hold its lock
        threading.Thread(target=flowgraph.stop, daemon=True).start()


def run(flowgraph: gr.top_block, until: Callable[[], bool | None] = lambda: False) -> None:
    """Run a flowgraph until it ends, and raise any error that occurs in a block.

    Parameters
    ----------
    flowgraph : gr.top_block
        The flowgraph, which must not have been started.
    until : callable, optional
        It is called every 50 ms, and the flowgraph is stopped when it returns true.

    Raises
    ------
    BlockError
        If a block of this module fails, or if any block cannot start.
    KeyboardInterrupt
        After Ctrl-C or SIGTERM has stopped the flowgraph cleanly.

    Examples
    --------
    >>> from gnuradio import blocks, ftnslp, gr
    >>> link = ftnslp.Link(users=1, antennas=2)
    >>> paths = ftnslp.random_channel(link)
    >>> graph, sink = gr.top_block(), blocks.vector_sink_b()
    >>> transmitter = ftnslp.blocks.Transmitter(link, taps=ftnslp.equivalent_taps(link, paths))
    >>> channel = ftnslp.blocks.Channel(link, paths, noise_variance=0)
    >>> graph.connect(blocks.vector_source_b([3, 1, 0, 2]), transmitter, channel)
    >>> graph.connect((transmitter, 1), (channel, 1))
    >>> graph.connect(channel, ftnslp.blocks.Receiver(link), sink)
    >>> ftnslp.blocks.run(graph)
    >>> sink.data()
    [3, 1, 0, 2]
    """
    gc.collect()  # earlier flowgraphs' buffers: the system has only so many
    _supervised.append(flowgraph)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    ended = threading.Event()

    def wait() -> None:
        flowgraph.wait()
        ended.set()

    waiter = threading.Thread(target=wait, daemon=True)
    starting = _start(flowgraph)
    patience = INTERRUPTED_START_TIMEOUT
    try:
        if not futures.wait([starting], START_TIMEOUT).done:
            patience = 0
            raise BlockError("a block could not start: see GNU Radio's log above for its name")
        starting.result()
        waiter.start()
        while not ended.wait(0.05) and not until():
            pass
    finally:
        if futures.wait([starting], patience).done:  # or stop() would wait with start()
            flowgraph.stop()
            if waiter.ident is None and not starting.exception():
                waiter.start()
        if waiter.ident is not None:
            ended.wait()
        _supervised.remove(flowgraph)
        if in_main_thread:
            signal.signal(signal.SIGTERM, previous)
        with _lock:
            failures = [failure for owner, failure in _unclaimed if owner is flowgraph]
            _unclaimed[:] = [entry for entry in _unclaimed if entry[0] is not flowgraph]
    if failures:
        raise failures[0]


def _start(flowgraph: Any) -> futures.Future[None]:
    """Start from a thread that can be left behind: if a C++ block throws, start() never returns."""
    starting = futures.Future[None]()

    def start() -> None:
        try:
            starting.set_result(flowgraph.start())
        except Exception as error:
            starting.set_exception(error)

    threading.Thread(target=start, daemon=True).start()
    return starting


def _edges(graph: Any) -> str:
    return graph.edge_list() + graph.msg_edge_list() if "_impl" in vars(graph) else ""


def _flowgraph_of(block: Any) -> Any:
    def holds(graph: Any) -> bool:
        return f"{block.alias()}:" in _edges(graph)

    if graph := next(filter(holds, list(_supervised)), None):
        return graph
    # GNU Radio gives a block no way up to a top block that was started some other way.
    graphs = (each for each in gc.get_objects() if issubclass(type(each), gr.top_block))
    return next(filter(holds, graphs), None)


@atexit.register
def _exit_if_failed() -> None:
    # Programs that Companion generates always exit with 0, and only os._exit can overrule that.
    if _unclaimed:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(1)
