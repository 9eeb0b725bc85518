"""What other programs rely on in the station. Names may be added to the product, and none of these taken away."""

import pytest

from tests.remote_station.post import Post
from tests.system.harness import wait_until

FIELDS = {
    "/api/people": "person person_id squad time age_s state last_state triage t confidence reason heart_rate",
    "/api/alarms": "id kind priority text squad person_id person device active acknowledged_by",
    "/api/people/p-01/trend": "start end time heart_rate breathing_rate spo2 temperature_c states gaps marks",
}
BODIES = {
    "/api/acknowledgements": ({"alarm": "none"}, 409),
    "/api/notes": ({"person_id": "p-01", "text": "Ready?", "question": True}, 201),
    "/api/replies": ({"question": "none", "yes": True}, 404),
}
CSV_HEADER = (
    "time,person,person_id,squad,t,state,confidence,reason,heart_rate,heart_status,breathing_rate,breathing_status,"
    "breathing_derived,activity,posture,side,spo2,spo2_status,spo2_calibrated,temperature_c,temperature_status,"
    "temperature_error_c,battery,indicators,forecast,forecast_minutes,simulated"
)


@pytest.fixture(scope="module")
def post(tmp_path_factory):
    with Post(tmp_path_factory.mktemp("api"), ["SimD"]) as post:
        post.conditions["SimD"] = {"state": "red"}
        yield post


@pytest.mark.parametrize("path", FIELDS)
def test_each_answer_keeps_its_fields(post, path):
    answer = wait_until(lambda: post.get(path))
    assert set(FIELDS[path].split()) <= set(answer[0] if isinstance(answer, list) else answer)


@pytest.mark.parametrize("path", BODIES)
def test_each_action_keeps_its_body(post, path):
    body, status = BODIES[path]
    assert post.request("POST", path, body)[0] == status


@pytest.mark.parametrize("form", ["csv", "fhir", "cot", "review"])
def test_each_export_keeps_its_parameters(post, form):
    for period in ("start=1&end=2030-01-01", "duration_s=60"):
        assert post.request("GET", f"/api/export/{form}?person=p-01&squad=alpha&every_s=60&{period}")[0] == 200


def test_the_csv_keeps_its_columns(post):
    assert set(CSV_HEADER.split(",")) <= set(post.get("/api/export/csv").splitlines()[0].split(","))
