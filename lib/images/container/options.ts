/** The options that say that a source is a container image, and choose one of its images. */

export interface ContainerChoice {
  /** As in `v1`, `app:v1` or `docker.io/library/app:v1`. */
  tag?: string;
  /** As in `linux/arm64`, `linux/arm/v7` or `arm64`. */
  platform?: string;
}

export interface SourceOptions extends ContainerChoice {
  /** The source is an OCI layout, or what `docker save` writes. */
  container?: boolean;
}

/** Whether an image is chosen from a source that is not said to be a container image. */
export function lacksContainer({ container, tag, platform }: SourceOptions): boolean {
  return !container && (tag ?? platform) !== undefined;
}
