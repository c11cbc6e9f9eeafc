from playwright.sync_api import expect


def test_after_signing_in_the_api_page_works_with_nothing_from_outside(page, start_server):
    server = start_server(env={"FSP_TOKEN": "open-sesame"})
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))

    page.goto(f"{server.url}/docs")
    page.get_by_label("Token").fill("open-sesame")
    page.get_by_role("button", name="Sign in").click()
    page.get_by_text("Create Study").click()
    page.get_by_role("button", name="Execute").click()

    expect(page.locator(".live-responses-table .response .response-col_status")).to_have_text("201")
    assert [url for url in fetched if not url.startswith((server.url, "data:"))] == []
