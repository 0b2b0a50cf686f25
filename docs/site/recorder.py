"""As a kernel's PYTHONSTARTUP, this saves the live parts of its pictures in the folder SITE_RECORDINGS.

A cell's file is named after all the code that has run so far, so it serves no other cell or version.
"""


def _record() -> None:  # a function, so that the notebook's namespace stays clean
    import json
    import os
    from hashlib import sha256
    from pathlib import Path

    from IPython import get_ipython

    vega, view = "application/vnd.vega.v5+json", "application/vnd.jupyter.widget-view+json"
    shell, history, pictures = get_ipython(), sha256(), {}

    def parts(data: dict) -> list[dict]:
        if vega in data:
            return [{"chart": data[vega]}]
        if view not in data:
            return [{"html": data["text/html"]}] if "text/html" in data else []
        from ipywidgets import widget_serialization

        first, second, *_ = widget_serialization["from_json"](
            f"IPY_MODEL_{data[view]['model_id']}", None
        ).children
        if data["text/plain"] == "<scene>":
            return [{"scene": first.picture, "hour": first.hour, "playing": first.playing}]
        if data["text/plain"].startswith("<widget with controls"):
            settings = (f"{c.description} = {getattr(c, 'label', None) or c.value}" for c in first.children)
            shown = [part for output in second.outputs for part in parts(output["data"])]
            return [{"settings": ", ".join(settings)}, *shown]
        return []

    def note(message: dict) -> dict:
        content = message["content"]
        if "image/png" in content.get("data", {}):  # a chart's live part comes later, under the same id
            pictures[content["transient"].get("display_id", len(pictures))] = parts(content["data"])
        return message

    def save(result: object) -> None:
        history.update(result.info.raw_cell.strip().encode())
        if pictures:
            file = Path(os.environ["SITE_RECORDINGS"], f"{history.hexdigest()}.json")
            file.parent.mkdir(parents=True, exist_ok=True)
            draft = file.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps(list(pictures.values())))
            draft.replace(file)
        pictures.clear()

    if hasattr(shell, "kernel"):
        shell.display_pub.register_hook(note)
        shell.events.register("post_run_cell", save)


_record()
del _record
