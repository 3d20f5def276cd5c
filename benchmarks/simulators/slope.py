"""An embankment on two clay layers: Bishop's method, the least factor of safety over trial circles.

Shallow circles in the fill compete with deep ones in the clay. Needs pyslope.
"""

from pyslope import Material, Slope, Udl

LIMIT = 1.0
CIRCLES = [  # centre, from the toe, and radius
    (-0.5, 11.0, 11.0),
    (-2.0, 9.0, 9.0),
    (0.5, 14.0, 14.0),
    (-3.0, 9.0, 10.5),
    (-4.5, 9.0, 11.9),
    (-4.5, 11.0, 13.9),
    (-4.5, 9.0, 14.0),
    (-4.5, 10.0, 16.9),
    (-4.5, 13.0, 19.9),
    (-6.0, 11.0, 17.9),
]


def simulate(c_fill, phi_fill, w_fill, su_upper, su_lower, w_clay, water, surcharge):
    s = Slope(height=6, angle=None, length=9)
    s.set_materials(
        Material(w_fill, phi_fill, c_fill, 6),
        Material(w_clay, 0, su_upper, 9),
        Material(w_clay, 0, su_lower, 20),
    )
    s.set_udls(Udl(magnitude=surcharge, offset=1, length=8))
    s.set_water_table(water)
    s.update_analysis_options(slices=25)
    x, y = s.get_bottom_coordinates()
    bishop = s._analyse_circular_failure_bishop  # the public route gives only the least
    return {"safety": [round(bishop(c_x=x + dx, c_y=y + dy, radius=r), 3) for dx, dy, r in CIRCLES]}


def g(**inputs):
    return min(simulate(**inputs)["safety"]) - LIMIT
