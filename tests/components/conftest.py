import pytest

from nullcline.app import create_app


@pytest.fixture(scope="session")
def client():
    return create_app().server.test_client()


@pytest.fixture
def ask(client):
    def answer(lane, path, query="", **more):
        response = client.post(f"/api/{lane}", json={"path": path, "query": query, **more})
        assert response.status_code == 200
        return response.json

    return answer
