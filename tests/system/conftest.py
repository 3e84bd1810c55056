from tests.lab.fixtures import (  # noqa: F401
    daemon, isolate, lab, module_lab, start, start_with_wrong_clock)
