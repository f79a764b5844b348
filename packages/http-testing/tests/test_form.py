"""The rules of submission themselves are compared with Chromium's in integration-tests."""

import copy

import pytest

from meltemi.testing import Form, FormFile, WSGIClientError

SIGN_IN = """<form method=post action=next id=f class="wide">
    <input name=user class="big error" value=ann><input type=password name=_pin class=errors>
    <input name=tag value=a><input name=update><input name=tag value=b class=error>
    <input type=checkbox name=keep><input name=locked disabled=disabled>
    <button name=do value=save>Save <b>now</b></button><button name=do value=drop id=x>Drop</button>
    <button disabled>Wait</button>
</form><form action=/search><input name=q></form>"""


def test_fields_are_attributes_and_items(page):
    form = page(SIGN_IN).form
    assert (form.user, form["user"], form.tag, form["tag"]) == ("ann", ["ann"], "a", ["a", "b"])
    assert (form.keep, form["keep"], form.absent, form["absent"]) == ("", [], "", [])
    assert ("keep" in form, "absent" in form) == (True, False)
    assert form.attrs == {"method": "post", "action": "next", "id": "f", "class": "wide"}
    assert form.elements["locked"] == {"disabled": ""}


def test_assigned_values_go_in_the_places_of_their_controls(page, site):
    client = page(SIGN_IN)
    form = client.form
    form.extra = "new"
    form.user = None
    form._pin = 1234
    form.update({"tag": ["x", "y", "z"], "update": "u", "keep": True})
    form["locked"].append("forced")
    client.submit()
    assert (
        site.last["body"] == b"_pin=1234&tag=x&update=u&tag=y&keep=on&tag=z&extra=new&locked=forced"
    )


def test_a_submission_tells_where_it_came_from(page, site):
    client = page(SIGN_IN)
    form = client.form
    client.get("/elsewhere")
    client.ajax_submit(form, headers={"X": "1"})
    assert site.last["PATH_INFO"] == "/dir/next"
    assert site.last["HTTP_REFERER"] == "http://localhost:8080/dir/page?from=here"
    assert site.last["HTTP_ORIGIN"] == "http://localhost:8080"
    assert (site.last["HTTP_X_REQUESTED_WITH"], site.last["HTTP_X"]) == ("XMLHttpRequest", "1")


def test_a_textarea_loses_its_first_newline_and_sends_crlf(page, site):
    page("<form><textarea name=u>\nup\ndown</textarea></form>").submit()
    assert site.last["QUERY_STRING"] == "u=up%0D%0Adown"


def test_errors_are_the_fields_with_a_class(page):
    form = page(SIGN_IN).form
    assert (form.errors(), form.errors("big")) == (["user", "tag"], ["user"])


@pytest.mark.parametrize(
    ("button", "end"),
    [(None, "tag=b"), ("Save now", "do=save"), ("drop", "do=drop"), ("x", "do=drop"), (0, "=save")],
)
def test_a_button_goes_by_text_value_id_or_index(page, site, button, end):
    page(SIGN_IN).submit(button=button)
    assert site.last["body"].decode().endswith(end)


@pytest.mark.parametrize(
    ("button", "problem"),
    [("do", "Several"), ("Wait", "disabled"), ("Send", "no submit button"), (3, "no submit")],
)
def test_a_wrong_button_lists_the_right_ones(page, button, problem):
    with pytest.raises(WSGIClientError, match=f"(?s){problem}.*1: 'Drop'"):
        page(SIGN_IN).submit(button=button)


def test_form_by(page):
    client = page(SIGN_IN)
    assert client.form_by(id="f", class_="wide") is client.form
    assert client.form_by(lambda attrs: "search" in attrs["action"]) is client.forms[1]
    assert client.form_by(id="f", action="/search") is None


def test_a_page_without_forms_has_no_errors_and_nothing_to_submit(page):
    client = page("<p>Moved", status="302 Found", location="/")
    assert (client.forms, client.form.errors()) == ([], [])
    with pytest.raises(WSGIClientError, match=r"no form to submit.*client.follow\(\)"):
        client.submit()
    assert page('"<form></form>"', content_type="application/json").forms == []


def test_a_form_can_be_made_by_hand_and_copied(client, site):
    form = Form({"action": "/up", "method": "post", "enctype": "multipart/form-data"})
    form.file = FormFile("a.txt", b"data")
    copy.copy(form).file = None
    client.submit(form)
    assert b'filename="a.txt"\r\nContent-Type: text/plain\r\n\r\ndata\r\n' in site.last["body"]


def test_misuse_of_a_form_is_explained(page):
    client = page(
        "<form method=dialog><input type=file name=f>"
        "<input type=radio name=r value=a><input type=radio name=r value=b></form>"
    )
    with pytest.raises(TypeError, match="FormFile"):
        client.form.f = "photo.png"
    with pytest.raises(WSGIClientError, match=r"one of \['a', 'b'\]"):
        client.form.r = True
    with pytest.raises(WSGIClientError, match="sends nothing"):
        client.submit()
    with pytest.raises(TypeError, match="button="):
        client.submit("Save")
