"""Reading the containers of both versions of ArviZ."""


def group_of(idata, name):
    """One group of either container, as a plain Dataset."""
    group = idata[name]
    return group.to_dataset() if hasattr(group, "children") else group
