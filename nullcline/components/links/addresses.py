"""Addresses of pages, written as the pages themselves write them."""

from collections.abc import Mapping

from dash import get_relative_path

from nullcline.components.links.settings import write_query
from nullcline.components.links.state import read_state
from nullcline.models.numbers import as_texts
from nullcline.models.papers.catalogue import Variant
from nullcline.models.schema import Setting


def query_of(variant: Variant, settings: Mapping[str, Setting]) -> str:
    """Without the settings that are defaults, or that the variant cannot use."""
    return write_query(read_state(variant, as_texts(settings)).settings.changed)


def address_of(variant: Variant, settings: Mapping[str, Setting]) -> str:
    query = query_of(variant, settings)
    return get_relative_path(f"/{variant.path}") + (f"?{query}" if query else "")
