"""What every error must look like."""


def assert_problem(answer, status, code, *phrases):
    assert answer.status_code == status, answer.text[:500]
    assert answer.headers["content-type"] == "application/problem+json"
    assert len(answer.content) < 4000
    problem = answer.json()
    assert (problem["status"], problem["code"]) == (status, code), problem
    for phrase in phrases:
        assert phrase in problem["detail"]
