"""Wi-Fi on two floors: from a plan to the share of each floor that gets at least −67 dBm.

    python examples/wifi_two_floors.py [PICTURE]

docs/guides/wifi.md explains each step.
"""

import sys

import raytrace as rt

THRESHOLD_DBM = -67
STOREY = 3.0  # metres from floor to floor
DESK = 1.0  # the receivers' height above their floor, in metres
OUTLINE = [(0, 0), (24, 0), (24, 10), (0, 10)]

BRICK = rt.Material("outer wall", like="brick", thickness=0.3)
SLAB = rt.Material("slab", like="concrete", thickness=0.2)
PARTITION = rt.Material("partition", like="brick", thickness=0.12)


def walls_of_floor(bottom: float, partitions_at: list[float]) -> list[rt.Wall]:
    """Offices along the south side and a hall along the north. Each office has a door and a window."""
    offices_at = [0, *partitions_at]
    windows = [rt.Window(at=x + 2, width=2, height=1.4) for x in offices_at]
    doors = [rt.Door(at=x + 1, width=0.9, height=2.1) for x in offices_at]
    return [
        rt.Wall([*OUTLINE, OUTLINE[0]], STOREY, BRICK, bottom=bottom, windows=windows),
        rt.Wall([(0, 6), (24, 6)], STOREY, PARTITION, bottom=bottom, doors=doors),
        *(rt.Wall([(x, 0), (x, 6)], STOREY, PARTITION, bottom=bottom) for x in partitions_at),
    ]


def building() -> rt.Scene:
    slabs = [rt.Polygon([(x, y, z) for x, y in OUTLINE], SLAB) for z in (0, STOREY, 2 * STOREY)]
    walls = [*walls_of_floor(0, [6, 12, 18]), *walls_of_floor(STOREY, [8, 16])]
    access_points = [
        rt.Radio((3, 3, 2.7), name="downstairs", power_dbm=14, antenna="dipole"),
        rt.Radio((17, 8, STOREY + 2.7), name="upstairs", power_dbm=14, antenna="dipole"),
    ]
    return rt.Scene([*slabs, *walls], transmitters=access_points, frequency="5.5GHz")


def main(picture: str = "wifi_two_floors.png") -> None:
    scene = building()
    floors = rt.coverage(scene, bounds=(0, 0, 24, 10), cell=0.5, height=[DESK, STOREY + DESK])
    for name, floor in zip(("ground floor", "first floor"), floors, strict=True):
        print(f"{name}: {floor.share_above(THRESHOLD_DBM).indoor:.0%} gets at least {THRESHOLD_DBM} dBm")
    floors.save(picture, layers=["power", "pass"], threshold=THRESHOLD_DBM, scene=scene)
    print(f"wrote {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
