"""Chooses the shifts with which a protograph is lifted to a quasi-cyclic code.

walks     the closed walks of a protograph, each with the condition under which it lifts to cycles
search    looks for shifts that meet few of those conditions
girth     `construct qc`: shifts that meet none
"""
