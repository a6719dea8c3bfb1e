"""The burst link: data in the time at which each chirp crosses a fixed frequency. It needs no trigger wire."""
