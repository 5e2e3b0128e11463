"""Searches the shifts of a quasi-cyclic code for a lower error floor. Cheap screens propose, and estimates choose.

    family        the codes that differ from the first in their shifts alone
    cycles        shifts with few short cycles of low ACE
    screens       a candidate: such shifts, or the best code's with its dominant sets broken
    trials        the units of work, which estimate a candidate and hold it against the best code
    search        hands them out, and keeps its place in a file
    comparison    before and after, on a seed that the search never used
    job           the search and then the comparison, within one time limit

docs/design.md gives the method and its limits.
"""
