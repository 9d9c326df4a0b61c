from tests.bodies import european


def test_workers_share_meshes_through_redis_and_outlast_damage(service):
    def was_cached():
        result = service.client.run(european() | {"solver": {"method": "cg", "tolerance": 0.01}})["result"]
        assert result["converged"]
        return result["solver"]["triangles"]["mesh_cached"]

    assert [was_cached() for _ in range(4)] == [False, True, True, True]
    (key,) = service.redis.scan_iter("meshprice:meshes:*:cg2-*", 10_000)
    assert service.redis.ttl(key) > 0
    for damage in (lambda: service.redis.lset(key, 0, "PK damaged"), lambda: service.redis.set(key, "not a list")):
        damage()
        assert [was_cached(), was_cached()] == [False, True]
        assert service.redis.llen(key) == 1
