"""A reader for each agency whose files need knowledge that is not in them.

Each takes a grid and the options, and returns its sources, or nothing if the file is not its own.
"""

from lifetab.io.agencies import eurostat, hmd, soa, un, who, who_portal, wonder

READERS = {
    "the Human Mortality Database": hmd.read,
    "the Human Mortality Database's weekly deaths": hmd.read_weekly,
    "CDC WONDER": wonder.read,
    "WHO's raw files": who.read,
    "WHO's portal": who_portal.read,
    "Eurostat": eurostat.read,
    "the UN's bulk files": un.read_bulk,
    "the UN's portal": un.read_portal,
    "the Society of Actuaries": soa.read,
}
