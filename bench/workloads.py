"""The names of the workloads and figures, and the goals that they are held to."""

from dataclasses import dataclass

COST = ("cpu_us", "qps", "lost", "wrong")
LATENCY = ("median_ms", "p99_ms", "lost")
SEARCHES = {"device": "by device", "rare_device": "for a rare device",
            "name": "by part of a name", "rare_name": "for a rare name"}

# Each workload's title, and the figures that the tables show.
WORKLOADS: dict[str, tuple[str, tuple[str, ...]]] = {
    "hits": ("cache hits over UDP", COST),
    "hits-tcp": ("cache hits over pipelined TCP", COST),
    "cold": ("each name once, validated", (*COST, "upstream")),
    "correct": ("each name once, every answer checked", ("answered", "lost", "wrong")),
    "nsec": ("random names under an NSEC zone", (*COST, "upstream")),
    "nsec3": ("random names under an NSEC3 zone", (*COST, "upstream")),
    "restart": ("first pass after kill -9", (*COST, "upstream")),
    "hits-ports": ("cache hits from 100 client ports", COST),
    "nsec-ports": ("random names under an NSEC zone, from 100 client ports", COST),
    "hits-do": ("cache hits with DO set", COST),
    "hits-dot": ("cache hits over TLS", COST),
    "hits-doh": ("cache hits over HTTPS", COST),
    "hits-plain": ("cache hits with nothing switched on", COST),
    "hits-list": ("cache hits with a large blocklist", COST),
    "hits-admin": ("cache hits with the status page and metrics", COST),
    "transports-off": ("cache hits with no optional transport", COST),
    "transports-idle": ("cache hits with every transport on, and unused", COST),
    "transports-baseline": ("cache hits in the build at $ANAMED_BASELINE", COST),
    "hits-none": ("hits among few names, with no list", COST),
    "hits-patterns": ("hits among few names, with a list of names and patterns", COST),
    "new-none": ("new names, with no list", COST),
    "new-patterns": ("new names, with a list of names and patterns", COST),
    **{f"{load}-extras-{kind}": (f"{names}, {state} DNS64 and other extras", COST)
       for load, names in (("hits", "hits among few names"), ("new", "new names"))
       for kind, state in (("off", "without"), ("on", "with unused"),
                           ("baseline", "in $ANAMED_BASELINE, which lacks"))},
    "hits-threads": ("cache hits on two threads", COST),
    "hits-many": ("cache hits among ten times the names", (*COST, "pss_mib")),
    "small": ("hits in one unsigned zone", COST),
    "small-do": ("hits in one unsigned zone, with DO set", COST),
    "small-aname": ("hits in one unsigned zone, substituted by ANAME", COST),
    "paced": ("single cache hits, to all resolvers in turn", ("cpu_us", "median_ms", "p99_ms")),
    "paced-plain": ("a household's names, 1,000 a second", ("cpu_us",)),
    "paced-log": ("the same with the query log", ("cpu_us", "writer_us", "dropped")),
    "log-search": ("a long query log", ("rows", "row_bytes", *(
        f"{kind}_{unit}" for kind in SEARCHES for unit in ("ms", "cpu_ms")))),
    "log-new-names": ("a query log in which no name or rule comes twice", ("row_bytes",)),
    "log-writes": ("a query log at one query a second", ("daily_mb",)),
    "latency": ("cache hits at a fixed rate", LATENCY),
    "hostile": ("cache hits while hostile zones are asked for", (*LATENCY, "hostile_answered")),
    "household": ("a household's day", ("answered", "waited_percent", "mean_wait_ms", "p99_ms",
                                        "upstream", "lost", "wrong")),
    "memory": ("memory", ("idle_mib", "pss_mib", "rss_mib", "peak_mib")),
    "list": ("loading a large blocklist", ("seconds", "pss_mib")),
    "list-huge": ("loading ten times that list", ("seconds", "pss_mib")),
    "list-patterns": ("loading that list with 5,000 patterns more", ("seconds", "pss_mib")),
    "flood": ("a flood of random names", ("before_mib", "halfway_mib", "pss_mib", "asked_again")),
}
QUICK = ("hits", "hits-tcp", "cold", "nsec", "nsec3", "restart", "memory")

FIGURES = {
    "cpu_us": "CPU µs per answer", "qps": "answers a second", "lost": "lost", "wrong": "wrong",
    "answered": "answered",
    "upstream": "upstream queries", "median_ms": "median, ms", "p99_ms": "99th percentile, ms",
    "waited_percent": "questions that waited, %", "mean_wait_ms": "mean wait, ms",
    "rss_mib": "RSS after, MiB", "peak_mib": "RSS at its highest, MiB",
    "hostile_answered": "hostile questions answered", "seconds": "seconds until it blocks",
    "idle_mib": "PSS when idle, MiB", "before_mib": "PSS before, MiB",
    "halfway_mib": "PSS halfway, MiB", "pss_mib": "PSS after, MiB",
    "dropped": "queries not logged", "rows": "rows", "row_bytes": "bytes on disk for a row",
    **{f"{kind}_ms": f"search {title}, ms" for kind, title in SEARCHES.items()},
    **{f"{kind}_cpu_ms": f"search {title}, CPU ms" for kind, title in SEARCHES.items()},
    "daily_mb": "MB written a day", "writer_us": "of that, in the log's own thread",
    "asked_again": "upstream queries for the real names afterwards",
}


@dataclass(frozen=True)
class Goal:
    """anamed's figure is at most `limit`, times that of `against` if there is one.

    `against` is "peers" for the best of them, "floor", or another of anamed's workloads. With
    `is_margin`, the limit is on the difference instead.
    """

    workload: str
    figure: str
    limit: float
    against: str | None = None
    is_margin: bool = False
    best_at: str | None = None  # The figure that picks the best peer, if it is another.


GOALS = [
    Goal("hits", "cpu_us", 1.2, "floor"),
    Goal("hits", "cpu_us", 1 / 2, "peers"),
    Goal("hits-tcp", "cpu_us", 1 / 4, "peers"),
    Goal("cold", "cpu_us", 1 / 2.1, "peers"),
    Goal("correct", "lost", 0),
    Goal("correct", "wrong", 0),
    Goal("nsec", "cpu_us", 1 / 2.3, "peers"),
    Goal("nsec3", "cpu_us", 1 / 4, "peers"),
    Goal("restart", "cpu_us", 1 / 1.2, "peers"),
    Goal("memory", "idle_mib", 7.7),
    Goal("memory", "pss_mib", 1, "peers"),
    Goal("memory", "rss_mib", 1, "peers"),
    Goal("list", "seconds", 1 / 3, "peers"),
    Goal("list", "pss_mib", 1 / 3, "peers"),
    Goal("list", "seconds", 1),
    Goal("list-huge", "seconds", 10, "list"),
    Goal("list-huge", "pss_mib", 10, "list"),
    Goal("hits-list", "cpu_us", 1.03, "hits-plain"),
    Goal("list-patterns", "seconds", 1),
    Goal("hits-patterns", "cpu_us", 1.03, "hits-none"),
    Goal("new-patterns", "cpu_us", 5, "new-none", is_margin=True),
    Goal("hits-admin", "cpu_us", 1.05, "hits-plain"),
    Goal("transports-idle", "cpu_us", 1.03, "transports-off"),
    Goal("transports-off", "cpu_us", 1.03, "transports-baseline"),
    Goal("paced-log", "cpu_us", 1.15, "paced-plain"),
    Goal("paced-log", "dropped", 0),
    Goal("log-search", "row_bytes", 60),
    Goal("log-new-names", "row_bytes", 60),
    *(Goal("log-search", f"{kind}_ms", 200) for kind in SEARCHES),
    *(Goal(f"{load}-extras-on", "cpu_us", 1.03, f"{load}-extras-off") for load in ("hits", "new")),
    Goal("small-aname", "cpu_us", 1.05, "small"),
    Goal("small-do", "cpu_us", 1.05, "small"),
    Goal("hits-many", "cpu_us", 1.25, "hits"),
    Goal("household", "waited_percent", 0.5, "peers"),
    Goal("household", "mean_wait_ms", 0.5, "peers"),
    Goal("household", "upstream", 1.5, "peers", best_at="waited_percent"),
    Goal("household", "lost", 0),
    Goal("household", "wrong", 0),
    Goal("hostile", "p99_ms", 5),
    Goal("hostile", "lost", 0),
    Goal("flood", "asked_again", 0),
]
