"""Results as they are stored: from format 2 on, deflated against a sample of what they usually hold."""

import zlib

# Part of the stored format. Any change makes every stored result unreadable.
_DICTIONARY = (
    b'{"items":[{"result":null,"error":{"type":"urn:meshprice:invalid-request","title":"Invalid request","status":422,'
    b'"detail":"requests[","errors":[{"field":"","message":"must be "converged":false,"method":"closed_form",'
    b'"method":"boundary_integral","method":"fourier","greek_errors":{"delta":,"vanna":null,"volga":null},'
    b'{"price":0.,"error_estimate":0.000,"converged":true,"greeks":{"delta":-0.,"gamma":0.0,"theta":-,"vega":,"rho":-},'
    b'"warnings":[],"solver":{"method":"pde","unknowns":,"time_steps":0,"seconds":0.000,"triangles":null,"dwr":null},'
    b'"implied_vol":0.,"ladder":null,"surface":null,"exercise_boundary":null,"sensitivities":null,"mesh":null,'
    b'"space_time_mesh":null,"history":null,"vega_map":null}'
)
_SMALL = 2048  # characters, below which setting up large tables would take longer than the deflation


def compress(result: str) -> bytes:
    if len(result) < _SMALL:
        deflater = zlib.compressobj(wbits=12, memLevel=3, zdict=_DICTIONARY)
    else:
        deflater = zlib.compressobj(level=1, zdict=_DICTIONARY)
    return deflater.compress(result.encode()) + deflater.flush()


def decompress(stored: bytes) -> bytes:
    """Format 1 is plain JSON, which never begins as a zlib stream does."""
    return stored if stored.startswith(b"{") else zlib.decompressobj(zdict=_DICTIONARY).decompress(stored)
