from datetime import UTC, datetime, timedelta, timezone

import pytest

from meltemi.cache import HTTPCachePolicy

NOON = datetime(2030, 3, 1, 12, tzinfo=UTC)


def headers(policy):
    policy.extend(made := [])
    return made


def test_each_cacheability_has_its_headers():
    assert headers(HTTPCachePolicy()) == [("Cache-Control", "private")]
    assert headers(HTTPCachePolicy("public")) == [("Cache-Control", "public")]
    assert headers(HTTPCachePolicy("no-cache")) == [
        ("Cache-Control", "no-cache"),
        ("Pragma", "no-cache"),
        ("Expires", "-1"),
    ]


def test_every_directive_is_written_as_rfc_9111_spells_it():
    policy = HTTPCachePolicy("public")
    policy.private("A", "B")
    policy.no_cache("C")
    policy.no_store()
    policy.must_revalidate()
    policy.proxy_revalidate()
    policy.no_transform()
    policy.append_extension("immutable")
    policy.max_age(0)
    policy.smax_age(timedelta(minutes=2))
    assert policy.http_cache_control()[1] == (
        'public, private="A, B", no-cache="C", no-store, must-revalidate, proxy-revalidate, '
        "no-transform, immutable, max-age=0, s-maxage=120"
    )


def test_dates_are_in_gmt_and_validators_follow_them():
    policy = HTTPCachePolicy()
    policy.expires(NOON.astimezone(timezone(timedelta(hours=3))))
    policy.last_modified(datetime(2030, 2, 28, 9))
    policy.etag('"v1"')
    policy.vary("Accept")
    policy.vary("Origin")
    assert headers(policy)[1:] == [
        ("Expires", "Fri, 01 Mar 2030 12:00:00 GMT"),
        ("Last-Modified", "Thu, 28 Feb 2030 09:00:00 GMT"),
        ("ETag", '"v1"'),
        ("Vary", "Accept, Origin"),
    ]


def test_vary_without_names_means_everything():
    policy = HTTPCachePolicy()
    policy.vary()
    assert policy.http_vary() == ("Vary", "*")


@pytest.mark.parametrize(
    ("cacheability", "method", "argument"),
    [
        ("private", "private", "A"),
        ("no-cache", "private", "A"),
        ("no-cache", "no_cache", "A"),
        ("no-cache", "max_age", 1),
        ("no-cache", "smax_age", 1),
        ("no-cache", "expires", NOON),
        ("no-cache", "last_modified", NOON),
        ("no-cache", "etag", '"a"'),
        ("no-cache", "vary", "A"),
        ("public", "max_age", -1),
        ("public", "max_age", "60"),
        ("public", "smax_age", float("nan")),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(cacheability, method, argument):
    with pytest.raises(ValueError, match=method):
        getattr(HTTPCachePolicy(cacheability), method)(argument)


def test_an_unknown_cacheability_is_named():
    with pytest.raises(ValueError, match="'shared'"):
        HTTPCachePolicy("shared")
