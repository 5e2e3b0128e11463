import numpy as np

from crbfsim.native.memory import aligned, recycled

SHAPE = (1024, 1024)


def test_memory_serves_again_only_when_no_view_of_it_is_left():
    first = recycled("tested", SHAPE, np.uint16)
    view = first[5:].view(np.uint8).ravel()
    del first
    second = recycled("tested", SHAPE, np.uint16)
    assert not np.shares_memory(second, view)

    second[:] = 7
    del second
    smaller = recycled("tested", (600, 1024), np.uint16)
    assert smaller.shape == (600, 1024) and (smaller == 7).all()
    del smaller
    assert recycled("tested", (2048, 1024), np.uint16).shape == (2048, 1024)


def test_a_loop_that_holds_its_last_array_takes_turns_between_two():
    places = set()
    last = recycled("in turns", SHAPE, np.uint16)
    for turn in range(6):
        last[:] = turn
        array = recycled("in turns", SHAPE, np.uint16)
        array[:] = 99
        assert (last == turn).all()
        places.add(array.ctypes.data)
        last = array
    assert len(places) == 2 and not any(place % 64 for place in places)


def test_aligned_arrays_are_zero():
    arrays = [aligned((length, 3), np.float32) for length in range(1, 20)]
    assert all(array.ctypes.data % 64 == 0 and not array.any() for array in arrays)
    assert arrays[4].shape == (5, 3) and aligned((0, 3), np.float32).shape == (0, 3)
