"""A stand-in for an outside solver: a ribbed panel under pressure, on damped mounts.

It reads an input deck and prints its results among other things, as such programs do.
"""

import math
import sys
from pathlib import Path

# Young's modulus (Pa), density (kg/m3), yield stress (Pa) and price (per kg).
MATERIALS = {
    "steel": (210e9, 7850, 355e6, 1.2),
    "aluminium": (70e9, 2700, 240e6, 4.0),
    "titanium": (114e9, 4430, 880e6, 30.0),
}
SPAN, WIDTH, PRESSURE = 1.0, 0.6, 15e3  # m, m, Pa

deck = dict(line.split() for line in Path(sys.argv[1]).read_text().splitlines()[1:])
modulus, density, strength, price = MATERIALS[deck["MATERIAL"]]
sheet, height = float(deck["SHEET"]) / 1e3, float(deck["HEIGHT"]) / 1e3
ribs, damping = int(deck["RIBS"]), float(deck["DAMPING"])

print("PANEL 2.1: meshing")
if height / sheet > 140:
    sys.exit("mesh error: the ribs' elements are too slender")

area = sheet * (WIDTH + ribs * height)
centroid = ribs * sheet * height**2 / 2 / area
inertia = ribs * sheet * height**3 / 3 + WIDTH * sheet**3 / 12 - area * centroid**2
mass = density * area * SPAN + 0.02 * math.sqrt(damping)
stiffness = 384 * modulus * inertia / (5 * SPAN**3)
bending = PRESSURE * WIDTH * SPAN**2 / 8 * (height - centroid) / inertia
between_ribs = 0.5 * PRESSURE * (WIDTH / (ribs + 1) / sheet) ** 2
ratio = damping / (2 * math.sqrt(stiffness * mass))

print(f"mass = {mass:.6E} kg".replace("E", "D"))
print(f"deflection = {1e3 * PRESSURE * WIDTH * SPAN / stiffness:.6f} mm")
print(f"utilisation = {max(bending, between_ribs) / strength:.6f}")
print(f"resonance = {math.hypot(1, 1 / (2 * ratio + 0.004)):.4f}")
print(f"cost = {price * mass + 2.5 * ribs:.2f}")
print(f"governed by = {'bending' if bending > between_ribs else 'the sheet'}")
