"""Models, solver back ends and the parallel map. Arrays only: nothing here is geographic."""
