"""Compute outage.json, the Marsden Point plans of notebook 11: `python data/rolling/outage.py FILE`."""

import sys

import pipelinelab as lab

PATIENCE = {"time_limit": 60, "patient": True}  # for each of three solves, none of which ends in a proof


def rationed_plan() -> lab.Plan:
    """A plan, revised when the pipe breaks and again when the airlines are rationed."""
    case = lab.load_case("marsden-point")
    daily = case.demand.mean()
    products = case.products.assign(safety_stock=3 * daily, safety_cost=5, closing_stock=4 * daily)
    plan = lab.solve(case.replace(products=products), **PATIENCE)

    broken = lab.reschedule(plan, [lab.PumpStop(84, 324)], at=84, **PATIENCE)  # noon, 14 September

    shares = dict.fromkeys(range(7, 12), 0.3) | dict.fromkeys(range(12, 16), 0.5)  # 17-21 and 22-25 September
    jet = case.demand["Jet A-1"]
    rations = [lab.DemandChange("Jet A-1", day, share * jet[day]) for day, share in shares.items()]
    return lab.reschedule(broken, rations, at=144, **PATIENCE)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    lab.save_plan(rationed_plan(), sys.argv[1])
