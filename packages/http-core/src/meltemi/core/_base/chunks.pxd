cpdef run_all(actions)
