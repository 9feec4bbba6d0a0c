"""A reader for each agency whose files need knowledge that is not in them.

Each takes a grid and the options, and returns its sources, or nothing if the file is not its own.
"""

from lifetab.io.agencies import eurostat, un, who, who_portal, wonder

READERS = (wonder.read, who.read, who_portal.read, eurostat.read, un.read_bulk, un.read_portal)
