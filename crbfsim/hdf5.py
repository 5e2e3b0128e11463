"""Safe access to HDF5 files that come from other people."""

from typing import Any

import h5py

from crbfsim.errors import InputError

_BUILT_IN_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32, h5py.h5z.FILTER_LZF}


def members(group: h5py.Group) -> dict[str, Any]:
    """A group's groups and datasets. Refuses any that would open another file or load a filter plug-in."""
    found = {}
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise InputError(f"{name!r} is a link to somewhere else, which is not followed")
        node = found[name] = group[name]
        if isinstance(node, h5py.Dataset):
            layout = node.id.get_create_plist()
            filters = {layout.get_filter(index)[0] for index in range(layout.get_nfilters())}
            if node.external or node.is_virtual or filters - _BUILT_IN_FILTERS:
                raise InputError(f"{name!r} needs another file or a plug-in, which is not loaded")
    return found
