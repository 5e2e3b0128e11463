"""The run loop, its stop rule, and the executors that run its tasks here or on Dask."""
