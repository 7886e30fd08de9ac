"""A strict stand-in for desktop Slicer: real Qt and real MRML, behind PythonQt's rules. For tests only.

In a test, use the fixture ``desktop`` (or ``desktop_without_window``, where ``layoutManager()`` is None).
``qt``, ``ctk``, ``slicer.app`` and ``slicer.mrmlScene`` exist only while it lasts, so import panels inside
the test::

    def test_run(desktop, tmp_path):
        widget = desktop.open("DTIUncertainty")      # set up and entered; widget.parent is its QWidget
        desktop.answer(True)                         # for the next question or file dialog
        desktop.click(desktop.find(widget, "Run"))   # by text or objectName; click(widget, x, y) too
        desktop.wait_until(lambda: ..., timeout=60)  # or desktop.process_events()
        assert desktop.dialogs[-1].kind == "errorDisplay"  # also .text; desktop.opened_urls
        assert desktop.selected_modules == ["DTIUncertainty"]
        desktop.screenshot(widget, tmp_path / "panel.png")
        desktop.render_view("3D", tmp_path / "3d.png")     # or Red, Green, Yellow, Plot
        desktop.select_plot_point(series_node, 12)         # emits the plot view's dataSelected

In a script, with ``Testing`` on the path::

    from host.desktop import Desktop
    with Desktop() as desktop: ...

Without Qt, for logic (``slicer.mrmlScene`` and ``slicer.modules`` only; the fixture is ``mrml_scene``)::

    from host.scene import slicer_scene
    with slicer_scene() as scene: ...

An exception in a slot or an event handler, a failed ``connect`` and an unanswered question fail the test.
A member that Slicer lacks raises AttributeError. One that Slicer has and the stand-in lacks raises
NotImplementedError: add it to the class of that name, in plain PySide6. There a property ``x`` is an
attribute, or the methods ``x`` and ``setX``, and ``fire(self, "signal(type)", value)`` emits.
"""
