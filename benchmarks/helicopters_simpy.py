"""The paper's process as a SimPy model. It meets the same prepared calls as the compiled loop."""

from math import dist

import simpy


def simpy_totals(replication, plan):
    """The calls reached and their minutes of response, of those that count."""
    names, sites = replication.calls.dtype.names, replication.sites
    calls = [dict(zip(names, call, strict=True)) for call in replication.calls.tolist()]
    hospitals = replication.service.hospitals.tolist()
    bases = {site: (float(sites["x"][site]), float(sites["y"][site])) for site in plan}
    pace, range_km = float(sites["pace"][0]), float(sites["range_km"][0])
    clock, responses = simpy.Environment(), []
    hangars = {site: simpy.Resource(clock, plan.count(site)) for site in bases}

    def arrivals():
        for call in sorted(calls, key=lambda call: call["minute"]):
            yield clock.timeout(call["minute"] - clock.now)
            clock.process(life(call))

    def life(call):
        yield clock.timeout(call["asked"] - call["minute"])
        if call["unsafe"] or call["cancel"] <= clock.now:
            return
        scene = call["x"], call["y"]
        free = [site for site, hangar in hangars.items() if hangar.count < hangar.capacity]
        km, site = min(((dist(bases[s], scene), s) for s in free), default=(range_km + 1, None))
        if km <= range_km:
            with hangars[site].request() as helicopter:
                yield helicopter
                yield from job(call, bases[site], scene, km * pace)

    def job(call, base, scene, out_min):
        yield clock.timeout(min(call["preparation"], call["cancel"] - clock.now))
        if (left_min := max(call["cancel"] - clock.now, 0)) < out_min:
            yield clock.timeout(2 * left_min)  # out, and back again
            return
        yield clock.timeout(out_min)
        if call["minute"] >= replication.start:
            responses.append(clock.now - call["minute"])
        yield clock.timeout(call["scene"])
        wards = hospitals[call["hospital"]], hospitals[call["nearest"]]
        ward = next((each for each in wards if dist(scene, each) <= range_km), None)
        if ward:
            yield clock.timeout(dist(scene, ward) * pace)
            yield clock.timeout(call["handover"])
        yield clock.timeout(dist(ward or scene, base) * pace)

    clock.process(arrivals())
    clock.run()
    return len(responses), sum(responses)
