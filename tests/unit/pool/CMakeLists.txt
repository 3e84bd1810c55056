anamed_unit_tests(pool test_world)
