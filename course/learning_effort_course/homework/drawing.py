"""From a seed to a variant of a set, and to numbers with which that variant is well posed."""

import hashlib

import numpy as np

from .draft import Draft

ATTEMPTS = 500


def generator(seed: str, name: str) -> np.random.Generator:
    """Each set has a stream of its own, so that editing one set leaves the others as they were."""
    if not isinstance(seed, str) or not seed.strip():
        raise ValueError(f"the seed must be some text that is not blank, got {seed!r}")
    digest = hashlib.sha256(f"{name}:{seed}".encode(errors="surrogatepass")).digest()
    return np.random.default_rng(int.from_bytes(digest))


def choose_variant(recipe: type[Draft], random: np.random.Generator) -> dict[str, object]:
    return {
        name: options[random.integers(len(options))] for name, options in recipe.choices.items()
    }


def draw_numbers(
    recipe: type[Draft], variant: dict[str, object], random: np.random.Generator
) -> Draft:
    """Draw until the result that students have to explain is plain to see."""
    for _ in range(ATTEMPTS):
        if (draft := recipe(variant, random)).is_clear():
            return draft
    raise RuntimeError(f"{ATTEMPTS} draws gave no clear {recipe.name} for the variant {variant}")


def draw(recipe: type[Draft], seed: str) -> Draft:
    random = generator(seed, recipe.name)
    return draw_numbers(recipe, choose_variant(recipe, random), random)
