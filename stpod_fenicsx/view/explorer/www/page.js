// The components of page.html. All text reaches the page through Vue's bindings, never as markup.
(() => {
  const HOME = { turn: 0, tilt: 0, zoom: 1, right: 0, down: 0 };
  const DEGREES_PER_PIXEL = 0.4;
  const PIXELS_THAT_MAKE_A_DRAG = 4;
  const MILLISECONDS_TO_PLAY = 3000;

  const Slider = {
    props: ["slider", "value", "stray", "failing"],
    emits: ["set"],
    data: () => ({ typed: null }),
    computed: {
      trainedBand() {
        const [low, high] = this.slider.ends;
        const [from, to] = this.slider.trained.map((end) => (end - low) / (high - low));
        return { "--from": from, "--to": to };
      },
    },
    methods: {
      slide(place) {
        const { log, trained } = this.slider;
        const value = log ? 10 ** place : place;
        const perPixel = ((trained[1] - trained[0]) / 200) * (log ? value * Math.LN10 : 1);
        const grain = 10 ** Math.floor(Math.log10(perPixel));
        this.$emit("set", Number((Math.round(value / grain) * grain).toPrecision(12)));
      },
      enter(text) {
        const value = Number(text.trim().replace("−", "-") || NaN);
        this.typed = null;
        this.$emit("set", Number.isFinite(value) ? value : text);
      },
    },
    template: `
      <div class="slider" :class="{ stray }" :data-name="slider.name" :style="trainedBand">
        <label>
          <span>{{ slider.name }} <span class="muted">{{ slider.unit }}</span></span>
          <select v-if="slider.choices" :value="value" :aria-label="slider.name" @change="$emit('set', $event.target.value)">
            <option v-for="choice in slider.choices" :value="choice">{{ choice }}</option>
          </select>
          <input v-else type="text" inputmode="decimal" :value="typed ?? value" @input="typed = $event.target.value"
                 @change="enter($event.target.value)">
        </label>
        <template v-if="slider.ends[0] < slider.ends[1]">
          <input type="range" :min="slider.ends[0]" :max="slider.ends[1]" step="any" :aria-label="slider.name"
                 :value="slider.log ? Math.log10(value) : value" @input="slide($event.target.valueAsNumber)">
          <div class="failing"><i v-for="[from, to] in failing" :style="{ left: 100 * from + '%', width: 100 * (to - from) + '%' }"></i></div>
          <p><span>{{ slider.labels[0] }}</span><span>{{ slider.periodic ? "one period" : "trained" }}{{ slider.log ? ", log scale" : "" }}</span><span>{{ slider.labels[1] }}</span></p>
        </template>
      </div>`,
  };

  const Section = {
    props: ["section", "extent"],
    emits: ["set"],
    computed: {
      ends() {
        return this.extent[this.section[0]];
      },
    },
    methods: {
      toggle(axis) {
        if (this.section?.[0] === axis) this.$emit("set", null);
        else this.place(axis, (this.extent[axis][0] + this.extent[axis][1]) / 2);
      },
      place(axis, position) {
        const grain = 10 ** Math.floor(Math.log10((this.extent[axis][1] - this.extent[axis][0]) / 100));
        this.$emit("set", [axis, Number((Math.round(position / grain) * grain).toPrecision(12))]);
      },
    },
    template: `
      <div class="plane">
        <span class="muted">Section plane</span>
        <div class="segments">
          <button v-for="(name, axis) in 'xyz'" :aria-pressed="section?.[0] === axis" @click="toggle(axis)">{{ name }}</button>
        </div>
        <template v-if="section">
          <input id="plane" type="range" :min="ends[0]" :max="ends[1]" step="any" :value="section[1]"
                 aria-label="Position of the section plane" @input="place(section[0], $event.target.valueAsNumber)">
          <output>{{ "xyz"[section[0]] }} = {{ section[1] }}</output>
        </template>
      </div>`,
  };

  const Stage = {
    props: ["picture", "eye", "flat"],
    emits: ["size", "look", "pick"],
    computed: {
      moved() {
        return Object.keys(HOME).some((key) => this.eye[key] !== HOME[key]);
      },
    },
    mounted() {
      const report = () => this.$emit("size", [this.$el.clientWidth, this.$el.clientHeight]);
      new ResizeObserver(report).observe(this.$el);
    },
    methods: {
      press(event) {
        event.target.setPointerCapture(event.pointerId);
        this.grip = { x: event.clientX, y: event.clientY, eye: { ...this.eye }, dragged: false };
      },
      move(event) {
        if (!this.grip) return;
        const { x, y, eye } = this.grip;
        const [dx, dy] = [event.clientX - x, event.clientY - y];
        this.grip.dragged ||= Math.hypot(dx, dy) > PIXELS_THAT_MAKE_A_DRAG;
        if (!this.grip.dragged) return;
        const { clientWidth, clientHeight } = this.$el;
        const change = this.flat || event.shiftKey
          ? { right: eye.right - dx / clientWidth / eye.zoom, down: eye.down - dy / clientHeight / eye.zoom }
          : { turn: eye.turn - dx * DEGREES_PER_PIXEL, tilt: eye.tilt + dy * DEGREES_PER_PIXEL };
        this.$emit("look", { ...eye, ...change });
      },
      release(event) {
        if (this.grip && !this.grip.dragged) this.$emit("pick", this.spot(event));
        this.grip = null;
      },
      zoom(event) {
        const zoom = Math.min(40, Math.max(0.4, this.eye.zoom * Math.exp(-event.deltaY / 600)));
        const [right, down] = this.spot(event).map((share) => (share - 0.5) * (1 / this.eye.zoom - 1 / zoom));
        this.$emit("look", { ...this.eye, zoom, right: this.eye.right + right, down: this.eye.down + down });
      },
      spot(event) {
        const box = this.$el.getBoundingClientRect();
        return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
      },
      goHome() {
        this.$emit("look", HOME);
      },
    },
    template: `
      <div class="stage">
        <img id="picture" :src="picture" alt="The part, coloured by the chosen field" draggable="false"
             @pointerdown="press" @pointermove="move" @pointerup="release" @pointercancel="grip = null"
             @wheel.prevent="zoom">
        <slot></slot>
        <button class="link corner" v-if="moved" @click="goHome">Reset view</button>
        <span class="muted corner" v-else>Drag to {{ flat ? "move" : "turn" }}, scroll to zoom</span>
      </div>`,
  };

  const Timeline = {
    props: ["steps", "step", "drawn", "label", "moment"],
    emits: ["set"],
    data: () => ({ timer: null }),
    methods: {
      toggle() {
        if (this.timer) return this.stop();
        const advance = () => this.drawn === this.step && this.$emit("set", (this.step + 1) % this.steps);
        this.timer = setInterval(advance, Math.min(400, MILLISECONDS_TO_PLAY / this.steps));
      },
      stop() {
        this.timer = clearInterval(this.timer);
      },
    },
    template: `
      <footer>
        <button id="play" :aria-label="timer ? 'Pause' : 'Play'" @click="toggle">
          <svg viewBox="0 0 16 16"><path :d="timer ? 'M4 3h3v10H4zM9 3h3v10H9z' : 'M5 2.5l9 5.5l-9 5.5z'"/></svg>
        </button>
        <b>{{ label }}</b>
        <input id="step" type="range" min="0" :max="steps - 1" :value="step" :aria-label="label"
               :style="{ '--from': -1, '--to': step / (steps - 1) }"
               @input="stop(); $emit('set', $event.target.valueAsNumber)">
        <output id="moment">{{ moment }}</output>
      </footer>`,
  };

  const Chart = {
    props: ["chart"],
    template: `
      <section class="chart">
        <h3>
          <span><slot></slot></span>
          <span class="reading"><b class="value">{{ chart.value }}</b>
            <span class="muted"><template v-if="chart.margin"> ± {{ chart.margin }}</template> {{ chart.unit }}</span></span>
        </h3>
        <svg viewBox="0 0 340 182" role="img">
          <g v-for="[y, text] in chart.yTicks">
            <line class="rule" :x1="chart.box[0]" :x2="chart.box[1]" :y1="y" :y2="y"/>
            <text :x="chart.box[0] - 7" :y="y + 3.5" text-anchor="end">{{ text }}</text>
          </g>
          <text v-for="[x, text] in chart.xTicks" :x="x" :y="chart.box[3] + 15" text-anchor="middle">{{ text }}</text>
          <text :x="chart.box[1]" y="179" text-anchor="end">{{ chart.xLabel }}</text>
          <polygon class="band" :points="chart.band.join(' ')"/>
          <line class="now" :x1="chart.cursor[0]" :x2="chart.cursor[0]" :y1="chart.box[2]" :y2="chart.box[3]"/>
          <polyline class="curve" :points="chart.line.join(' ')"/>
          <circle class="cursor" :cx="chart.cursor[0]" :cy="chart.cursor[1]" r="4.5"/>
          <circle class="dot" v-for="[x, y] in chart.dots" :cx="x" :cy="y" r="2.4"/>
          <rect class="band" :x="chart.box[0]" y="172" width="14" height="8"/>
          <text :x="chart.box[0] + 19" y="179">estimated error</text>
          <template v-if="chart.dots.length">
            <circle class="dot" :cx="chart.box[0] + 112" cy="175.5" r="2.4"/>
            <text :x="chart.box[0] + 119" y="179">simulated</text>
          </template>
        </svg>
      </section>`,
  };

  window.stpod = {
    install(app) {
      for (const [name, component] of Object.entries({ Slider, Section, Stage, Timeline, Chart })) {
        app.component(`Stpod${name}`, component);
      }
    },
  };
})();
