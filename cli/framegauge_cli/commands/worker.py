from framegauge_cli import flags


def command(data_dir: flags.DataDir = None, backend: flags.Backend = "auto", threads: flags.Threads = None) -> None:
    """Take jobs from a service.

    That is the one at FRAMEGAUGE_REDIS_URL, or else the one on --data-dir.
    """
    from framegauge_worker.running.launch import run_worker
    from framegauge_worker.settings import Settings

    run_worker(Settings.load(data_dir=data_dir, backend=backend, threads=threads))
